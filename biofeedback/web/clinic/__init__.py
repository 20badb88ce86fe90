"""The clinic's window: pages that call the workflows and draw what comes back."""
