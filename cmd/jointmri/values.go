package main

import (
	"encoding"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/jointmri/jointmri/internal/limit"
)

// value is a flag that checks its text as it is parsed, and remembers it.
type value struct {
	text  string
	parse func(string) error
}

func (v *value) String() string { return v.text }
func (v *value) Type() string   { return "value" }

func (v *value) Set(text string) error {
	v.text = text
	return v.parse(text)
}

func parsed[T any](dst *T, parse func(string) (T, error)) pflag.Value {
	return &value{parse: func(text string) (err error) {
		*dst, err = parse(text)
		return err
	}}
}

// number is a finite flag that passes ok. The rule completes "it must be".
func number(dst *float64, rule string, ok func(float64) bool) pflag.Value {
	return parsed(dst, func(text string) (float64, error) {
		x, err := strconv.ParseFloat(text, 64)
		switch {
		case err != nil || math.IsNaN(x) || math.IsInf(x, 0):
			return 0, errors.New("it must be a finite number, such as 0.5 or 1e-3")
		case !ok(x):
			return 0, errors.New("it must be " + rule)
		}
		return x, nil
	})
}

func positive(dst *float64) pflag.Value {
	return number(dst, "positive", func(x float64) bool { return x > 0 })
}

func notNegative(dst *float64) pflag.Value {
	return number(dst, "zero or more", func(x float64) bool { return x >= 0 })
}

// share takes a number from −1 to 1, which may be written as a fraction.
func share(dst *float64) pflag.Value {
	return parsed(dst, func(text string) (float64, error) {
		above, below, isFraction := strings.Cut(text, "/")
		if !isFraction {
			below = "1"
		}
		x, err := strconv.ParseFloat(above, 64)
		y, otherErr := strconv.ParseFloat(below, 64)
		if err != nil || otherErr != nil || math.IsInf(y, 0) || !(math.Abs(x/y) <= 1) {
			return 0, errors.New("it must be from -1 to 1, such as 0.25 or 1/3")
		}
		return x / y, nil
	})
}

func count(dst *int, least, most int) pflag.Value {
	return parsed(dst, func(text string) (int, error) {
		n, err := strconv.Atoi(text)
		if err != nil || n < least || n > most {
			return 0, fmt.Errorf("it must be a whole number from %d to %d", least, most)
		}
		return n, nil
	})
}

func seed(dst *uint64) pflag.Value {
	return parsed(dst, func(text string) (uint64, error) {
		n, err := strconv.ParseUint(text, 10, 64)
		if err != nil {
			return 0, errors.New("it must be a whole number from 0 to 2⁶⁴−1")
		}
		return n, nil
	})
}

// name refuses the empty string, which is what an unset shell variable becomes.
func name(dst *string) pflag.Value {
	return parsed(dst, func(text string) (string, error) {
		if text == "" {
			return "", errors.New("it must not be empty")
		}
		return text, nil
	})
}

// sides parts HxW. One number is both.
func sides(text string) (height, width string) {
	height, width, found := strings.Cut(strings.NewReplacer("X", "x", "×", "x", ",", "x").Replace(text), "x")
	if !found {
		width = height
	}
	return height, width
}

func lengths(dst *[2]float64) pflag.Value {
	return &value{parse: func(text string) error {
		// A comma may be a decimal one.
		h, w := sides(text)
		if strings.Contains(text, ",") || positive(&dst[0]).Set(h) != nil || positive(&dst[1]).Set(w) != nil {
			return errors.New("it must be millimetres, such as 220, 220.5 or 220x180")
		}
		return nil
	}}
}

// voxel takes DxHxW, HxW, or one length for all three.
func voxel(dst *[3]float64) pflag.Value {
	return &value{parse: func(text string) error {
		parts := strings.Split(strings.NewReplacer("X", "x", "×", "x").Replace(text), "x")
		if len(parts) == 1 {
			parts = []string{text, text, text}
		}
		*dst = [3]float64{}
		for i, part := range parts {
			if len(parts) > len(dst) || positive(&dst[len(dst)-len(parts)+i]).Set(part) != nil {
				return errors.New("it must be millimetres, such as 1.5, 0.8x0.6 or 5x0.8x0.6")
			}
		}
		return nil
	}}
}

// deep lets a flag of two sides take a third before them, as DxHxW.
func deep(depth, plane pflag.Value) pflag.Value {
	return &value{parse: func(text string) error {
		parts := strings.Split(strings.NewReplacer("X", "x", "×", "x").Replace(text), "x")
		if len(parts) != 3 {
			return plane.Set(text)
		}
		if err := depth.Set(parts[0]); err != nil {
			return fmt.Errorf("as the D of DxHxW, %w", err)
		}
		return plane.Set(parts[1] + "x" + parts[2])
	}}
}

func size(height, width *int) pflag.Value {
	return &value{parse: func(text string) error {
		h, w := sides(text)
		if count(height, 1, limit.Side).Set(h) != nil || count(width, 1, limit.Side).Set(w) != nil {
			return fmt.Errorf("it must be HxW, such as 256x192, with sides from 1 to %d", limit.Side)
		}
		return nil
	}}
}

// addChoice adds a flag that takes one of the names, which are separated by bars, and completes them.
func addChoice(cmd *cobra.Command, flag string, dst encoding.TextUnmarshaler, names, usage string) {
	cmd.Flags().Var(&value{parse: func(text string) error { return dst.UnmarshalText([]byte(text)) }}, flag, usage+": "+strings.ReplaceAll(names, "|", ", "))
	complete(cmd, flag, names, cobra.ShellCompDirectiveNoFileComp)
}

func complete(cmd *cobra.Command, flag, names string, directive cobra.ShellCompDirective) {
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(strings.Split(names, "|"), directive)))
}
