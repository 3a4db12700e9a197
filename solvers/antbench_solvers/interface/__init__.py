"""How a solver is declared, configured and run."""
