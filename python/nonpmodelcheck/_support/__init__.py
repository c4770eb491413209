"""What every method uses: arguments, execution, results, warnings and axes."""
