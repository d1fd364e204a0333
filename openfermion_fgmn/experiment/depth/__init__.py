"""Entanglement depth from one energy: the search for the proof."""
