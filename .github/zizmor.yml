rules:
  unpinned-uses:
    config:
      policies:
        # GitHub's own actions may go by their version tags.
        actions/*: ref-pin
