"""Where flows come from when no file gives a whole one."""
