"""How good is a model? The loops over folds and origins, and what is built on them."""
