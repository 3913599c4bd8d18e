"""From tables to runs. `runs` is the way in; `input_columns` matches columns to inputs."""
