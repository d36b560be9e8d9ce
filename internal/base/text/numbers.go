package text

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// Intcmp compares two integers of any length. The order is -1, 0 or 1, and normalA is a in its shortest spelling.
func Intcmp(a, b string) (order int, normalA string, err error) {
	signA, digitsA, err := parseInteger(a, "first")
	if err != nil {
		return 0, "", err
	}
	signB, digitsB, err := parseInteger(b, "second")
	if err != nil {
		return 0, "", err
	}
	// Like make 4.4.1, this orders two negative numbers by their digits alone.
	order = cmp.Or(cmp.Compare(signA, signB), cmp.Compare(len(digitsA), len(digitsB)), strings.Compare(digitsA, digitsB))
	if signA < 0 {
		return order, "-" + digitsA, nil
	}
	return order, strings.Clone(digitsA), nil
}

func parseInteger(s, ordinal string) (sign int, digits string, err error) {
	sign, digits = 1, Trim(s)
	if digits != "" && (digits[0] == '-' || digits[0] == '+') {
		if digits[0] == '-' {
			sign = -1
		}
		digits = digits[1:]
	}
	if digits == "" || strings.Trim(digits, "0123456789") != "" {
		return 0, "", badNumber(s, ordinal, "intcmp", "a number")
	}
	if digits = strings.TrimLeft(digits, "0"); digits == "" {
		return 0, "0", nil
	}
	return sign, digits, nil
}

func parseIndex(s, ordinal, function string, least int64) (int64, error) {
	n, err := strconv.ParseInt(Trim(s), 10, 64)
	switch {
	case errors.Is(err, strconv.ErrRange):
		return 0, badNumber(s, ordinal, function, "a number that fits in 64 bits")
	case err != nil:
		return 0, badNumber(s, ordinal, function, "a number")
	case n < least:
		return 0, badNumber(s, ordinal, function, fmt.Sprintf("%d or more", least))
	}
	return n, nil
}

func badNumber(s, ordinal, function, want string) error {
	return fmt.Errorf("the %s argument of '%s' must be %s, not '%.80s'", ordinal, function, want, s)
}
