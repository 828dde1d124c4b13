"""The subcommands of `sizewell`. Each is imported only when it is called."""
