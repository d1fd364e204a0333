"""What the public functions return: each proof, with its text, tables, plots and exports."""
