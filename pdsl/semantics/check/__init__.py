"""What a resolved model must satisfy: kinds, dimensions, units and time, and its likely slips."""
