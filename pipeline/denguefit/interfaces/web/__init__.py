"""The local page. It turns a user's choices into a config, and runs that as the command line would."""
