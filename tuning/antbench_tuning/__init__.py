"""Search spaces, Optuna and racing. Is handed a function that runs trials."""
