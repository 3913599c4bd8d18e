"""A study on disk: the `journal` of each `run`, its `lock`, and the `record` of its `inputs`."""
