package npy

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/payload"
)

// errNotNumeric marks well-formed arrays of text, objects and the like, which an archive may hold beside its data.
var errNotNumeric = errors.New("the array is not numeric")

var errBadHeader = errors.New("the NumPy header is damaged")

// maxNesting bounds the brackets within brackets of a header.
const maxNesting = 16

// literal is a Python literal. A dict's items are its keys and values in turn.
type literal struct {
	// opener is the bracket or quote that began it, or zero for a bare word.
	opener byte
	text   string
	items  []literal
}

func (l literal) isString() bool { return l.opener == '\'' || l.opener == '"' }

// parseLiteral returns the literal at the start of s, and the text after it.
func parseLiteral(s string, depth int) (value literal, rest string, err error) {
	const separators = " \t\r\n,:"
	s = strings.TrimLeft(s, separators)
	if s == "" || depth > maxNesting {
		return literal{}, "", errBadHeader
	}
	value.opener, rest = s[0], s[1:]
	if value.isString() {
		var closed bool
		if value.text, rest, closed = strings.Cut(rest, s[:1]); !closed {
			return literal{}, "", errBadHeader
		}
		return value, rest, nil
	}
	bracket := strings.IndexByte("([{", value.opener)
	if bracket < 0 {
		end := strings.IndexAny(s, separators+")]}")
		if end <= 0 {
			return literal{}, "", errBadHeader
		}
		return literal{text: s[:end]}, s[end:], nil
	}
	for {
		rest = strings.TrimLeft(rest, separators)
		if rest != "" && rest[0] == ")]}"[bracket] {
			return value, rest[1:], nil
		}
		var item literal
		if item, rest, err = parseLiteral(rest, depth+1); err != nil {
			return literal{}, "", err
		}
		value.items = append(value.items, item)
	}
}

func parseHeader(text string) (header array.Header, element payload.Element, err error) {
	dict, _, err := parseLiteral(text, 0)
	if err != nil || dict.opener != '{' {
		return header, element, errBadHeader
	}
	fields := map[string]literal{}
	for i := 0; i+1 < len(dict.items); i += 2 {
		fields[dict.items[i].text] = dict.items[i+1]
	}
	descr, order, shape := fields["descr"], fields["fortran_order"].text, fields["shape"]
	if descr.opener == 0 || order != "True" && order != "False" || shape.opener != '(' {
		return header, element, errBadHeader
	}
	header.ColumnMajor = order == "True"
	for _, item := range shape.items {
		// Python 2 wrote long integers with a suffix.
		length, err := strconv.Atoi(strings.TrimSuffix(item.text, "L"))
		if err != nil {
			return header, element, fmt.Errorf("%w: %.40q is no length of an axis", errBadHeader, item.text)
		}
		header.Shape = append(header.Shape, length)
	}
	if descr.isString() {
		element, err = parseType(descr.text)
	} else {
		element, err = parseRecord(descr.items)
	}
	return header, element, err
}

// parseType reads a type string such as "<c8".
func parseType(descr string) (payload.Element, error) {
	e := payload.Element{BigEndian: strings.HasPrefix(descr, ">")}
	switch code := strings.TrimLeft(descr, "<>|="); code {
	case "b1", "u1", "u2", "u4", "u8":
		e.Class, e.Size = payload.Unsigned, int(code[1]-'0')
	case "i1", "i2", "i4", "i8":
		e.Class, e.Size = payload.Signed, int(code[1]-'0')
	case "f2", "f4", "f8":
		e.Size = int(code[1] - '0')
	case "c8":
		e.Size, e.Pair = 4, true
	case "c16":
		e.Size, e.Pair = 8, true
	case "f12", "f16", "c24", "c32":
		return e, errors.New("extended precision differs between machines: save the array with astype(numpy.complex64)")
	case "O":
		return e, fmt.Errorf("%w: it holds pickled Python objects; save the k-space array itself", errNotNumeric)
	default:
		return e, fmt.Errorf("%w: its type is %.40q", errNotNumeric, descr)
	}
	return e, nil
}

// parseRecord reads a structured type, which must be a real and an imaginary part of one type.
func parseRecord(fields []literal) (payload.Element, error) {
	other := fmt.Errorf("%w: its records are not a real and an imaginary part of one type", errNotNumeric)
	if len(fields) != 2 || len(fields[0].items) != 2 || len(fields[1].items) != 2 {
		return payload.Element{}, other
	}
	first, second := fields[0].items, fields[1].items
	e, err := parseType(first[1].text)
	if err != nil || e.Pair || first[1].text != second[1].text {
		return e, other
	}
	e.Pair = true
	switch strings.ToLower(first[0].text + "," + second[0].text) {
	case "real,imag", "re,im", "r,i", "real,imaginary", "f0,f1":
	case "imag,real", "im,re", "i,r", "imaginary,real":
		e.Swapped = true
	default:
		return e, other
	}
	return e, nil
}
