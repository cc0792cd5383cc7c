"""What every part of the lab uses: tables, the screen, intervals and workers."""
