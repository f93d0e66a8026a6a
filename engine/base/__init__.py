"""What every layer needs: messages, parallel work and memory."""
