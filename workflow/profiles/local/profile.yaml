# One machine, with all the cores that this process may use.
cores: all
