"""Our own exact searches and relaxations: programmes, trees and column generation."""
