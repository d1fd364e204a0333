"""What the data conserve, and so the variables may too."""
