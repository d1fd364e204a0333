"""Lower bounds from measured data, their statistics, and plans for what to measure."""
