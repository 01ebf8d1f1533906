"""What the published definitions leave out, added to the model whichever front end made it."""
