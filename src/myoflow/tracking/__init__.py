"""MLflow: its store, the runs, the registry and the champion."""
