"""One family of semidefinite programs, given as blocks and signed permutations.

With a signed partial transpose T_m for each cut m, the main program is

    min sum_m |T_m sigma_m|_1   over sigma_m >= 0, sum_m sigma_m = rho
    max tr(rho Y)               over -1 <= Z_m <= 1, T_m*(Z_m) >= Y.

Arrays carry a leading axis of independent problems, then one of cuts.
"""
