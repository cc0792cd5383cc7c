"""The one step that decides what each column of a log or an inventory means."""
