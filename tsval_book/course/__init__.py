"""The course kit: its build from the folder `course/`, the grading, and the class contest."""
