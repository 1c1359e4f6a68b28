"""From a resolved model to a program of the IR."""
