"""How a task gets its settings, from flags, luigi.cfg and other people's tasks."""
