"""The programs: each is stated for the driver, and its answer repaired into bounds."""
