"""Reading a night's scored stages from the files that scoring programs write."""
