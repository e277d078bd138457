"""A workspace to results. The worker, the commands and the API all come through here. Internal."""
