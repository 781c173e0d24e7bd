"""The layers, trees and stored files that every model runs on."""
