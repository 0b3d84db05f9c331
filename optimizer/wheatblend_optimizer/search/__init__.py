"""The paper's four stages, a module each: filter, initialise, evolve and tune. `run` calls them in turn."""
