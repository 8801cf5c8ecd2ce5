"""What the reports of `idos compare` and `idos validate` share."""
