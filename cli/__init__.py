"""The `idos` command. Subcommands import what is heavy only when they run, so help is quick."""
