"""The measures of a night. docs/night.md defines each."""
