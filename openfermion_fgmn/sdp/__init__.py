"""One family of semidefinite programs, given as blocks and signed permutations.

With a signed partial transpose T_m for each cut m, the main program and its dual are

    min sum_m |T_m sigma_m|_1   over sigma_m >= 0, sum_m sigma_m = rho
    max tr(rho Y)               over -1 <= Z_m <= 1, T_m*(Z_m) >= Y.

In the paper's terms sigma_m = p_m rho_m, Y = 1 - 2 W and T_m*(Z_m) = 1 - 2 Q_m^R. The last is
called ``transposed_z`` here. The methods work with s_m, where sigma_m = root s_m root and ``root``
is the square root of rho. The s_m add up to 1, so they are a POVM.

docs/solver.md derives every step, and lists the words that the code uses. Arrays carry a leading
axis of independent problems, then one of cuts. A *cut* is a number among all the cuts; its
*position* is its place among those that are chosen for a program.
"""
