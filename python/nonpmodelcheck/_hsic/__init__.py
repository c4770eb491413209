"""The HSIC statistic and the goodness-of-fit test."""
