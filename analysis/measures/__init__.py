"""The measures of a night. docs/reference/night.md defines each."""
