"""What formulas are lowered with: values, contexts, equations, indices, tables and files."""
