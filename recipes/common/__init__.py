"""What the recipes share: their data, their tables, and the peers."""
