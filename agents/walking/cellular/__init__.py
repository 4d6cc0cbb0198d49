"""Liu, Yang, Wang, Zhou and Xia (2020): a floor-field cellular automaton."""
