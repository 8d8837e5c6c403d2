"""Virtual environments, for plugins with requirements of their own."""
