"""What every problem is built from: errors, settings, seeds, and the tools for compiled code."""
