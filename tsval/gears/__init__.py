"""GEARS: choose a regression equation by its errors on rolling samples."""
