"""Work on disk: workspaces, recovery, settings and exports."""
