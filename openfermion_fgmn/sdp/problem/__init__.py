"""What is solved: the cuts, the blocks and bases of the variables, and the programs."""
