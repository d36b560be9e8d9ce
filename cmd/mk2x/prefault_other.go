//go:build !linux

package main

func prefaultHeap() {}
