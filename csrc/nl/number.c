#include "number.h"

#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#include "../tape/portable.h"

/* The leading 64 bits of 10^LOWEST_POWER, ..., 10^HIGHEST_POWER, rounded down. */
enum { LOWEST_POWER = -64, HIGHEST_POWER = 31 };
static const uint64_t POWER_BITS[] = {
    0xA87FEA27A539E9A5, 0xD29FE4B18E88640E, 0x83A3EEEEF9153E89, 0xA48CEAAAB75A8E2B, 0xCDB02555653131B6,
    0x808E17555F3EBF11, 0xA0B19D2AB70E6ED6, 0xC8DE047564D20A8B, 0xFB158592BE068D2E, 0x9CED737BB6C4183D,
    0xC428D05AA4751E4C, 0xF53304714D9265DF, 0x993FE2C6D07B7FAB, 0xBF8FDB78849A5F96, 0xEF73D256A5C0F77C,
    0x95A8637627989AAD, 0xBB127C53B17EC159, 0xE9D71B689DDE71AF, 0x9226712162AB070D, 0xB6B00D69BB55C8D1,
    0xE45C10C42A2B3B05, 0x8EB98A7A9A5B04E3, 0xB267ED1940F1C61C, 0xDF01E85F912E37A3, 0x8B61313BBABCE2C6,
    0xAE397D8AA96C1B77, 0xD9C7DCED53C72255, 0x881CEA14545C7575, 0xAA242499697392D2, 0xD4AD2DBFC3D07787,
    0x84EC3C97DA624AB4, 0xA6274BBDD0FADD61, 0xCFB11EAD453994BA, 0x81CEB32C4B43FCF4, 0xA2425FF75E14FC31,
    0xCAD2F7F5359A3B3E, 0xFD87B5F28300CA0D, 0x9E74D1B791E07E48, 0xC612062576589DDA, 0xF79687AED3EEC551,
    0x9ABE14CD44753B52, 0xC16D9A0095928A27, 0xF1C90080BAF72CB1, 0x971DA05074DA7BEE, 0xBCE5086492111AEA,
    0xEC1E4A7DB69561A5, 0x9392EE8E921D5D07, 0xB877AA3236A4B449, 0xE69594BEC44DE15B, 0x901D7CF73AB0ACD9,
    0xB424DC35095CD80F, 0xE12E13424BB40E13, 0x8CBCCC096F5088CB, 0xAFEBFF0BCB24AAFE, 0xDBE6FECEBDEDD5BE,
    0x89705F4136B4A597, 0xABCC77118461CEFC, 0xD6BF94D5E57A42BC, 0x8637BD05AF6C69B5, 0xA7C5AC471B478423,
    0xD1B71758E219652B, 0x83126E978D4FDF3B, 0xA3D70A3D70A3D70A, 0xCCCCCCCCCCCCCCCC, 0x8000000000000000,
    0xA000000000000000, 0xC800000000000000, 0xFA00000000000000, 0x9C40000000000000, 0xC350000000000000,
    0xF424000000000000, 0x9896800000000000, 0xBEBC200000000000, 0xEE6B280000000000, 0x9502F90000000000,
    0xBA43B74000000000, 0xE8D4A51000000000, 0x9184E72A00000000, 0xB5E620F480000000, 0xE35FA931A0000000,
    0x8E1BC9BF04000000, 0xB1A2BC2EC5000000, 0xDE0B6B3A76400000, 0x8AC7230489E80000, 0xAD78EBC5AC620000,
    0xD8D726B7177A8000, 0x878678326EAC9000, 0xA968163F0A57B400, 0xD3C21BCECCEDA100, 0x84595161401484A0,
    0xA56FA5B99019A5C8, 0xCECB8F27F4200F3A, 0x813F3978F8940984, 0xA18F07D736B90BE5, 0xC9F2C9CD04674EDE,
    0xFC6F7C4045812296,
};

/* No double, nor any point half way between two, has more significant digits than this. */
enum { MAX_DIGITS = 770 };

static inline bool is_digit(char letter) { return (unsigned char)(letter - '0') < 10; }

/* The digits wrap round if there are more than 19. */
static inline const char *take_digits(const char *text, uint64_t *digits) {
    for (; is_digit(*text); text++) *digits = 10 * *digits + (uint64_t)(*text - '0');
    return text;
}

/* Takes the digits with which the next eight bytes begin, and returns how many there were. */
static inline int take_word(const char *text, uint64_t *digits) {
    static const uint32_t TENS[] = {1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000};
    const unsigned char *b = (const unsigned char *)text;
    uint64_t word = (uint64_t)b[0] | (uint64_t)b[1] << 8 | (uint64_t)b[2] << 16 | (uint64_t)b[3] << 24 |
                    (uint64_t)b[4] << 32 | (uint64_t)b[5] << 40 | (uint64_t)b[6] << 48 | (uint64_t)b[7] << 56;
    word ^= 0x3030303030303030;
    uint64_t others = (word | (word + 0x0606060606060606)) & 0xF0F0F0F0F0F0F0F0;
    int count = trailing_zeros(others >> 4 | UINT64_C(1) << 63) / 8 + (others == 0);
    word = word << 4 * (8 - count) << 4 * (8 - count);
    word = (word * 10 + (word >> 8)) & 0x00FF00FF00FF00FF;
    word = (word * 100 + (word >> 16)) & 0x0000FFFF0000FFFF;
    *digits = *digits * TENS[count] + ((word * 10000 + (word >> 32)) & 0xFFFFFFFF);
    return count;
}

/* Eight bytes at a time, so that no branch depends on whether a fraction has 15, 16 or 17 digits. */
static inline const char *take_many_digits(const char *text, const char *end, uint64_t *digits) {
    if (end - text < 24) return take_digits(text, digits);
    int count = take_word(text, digits);
    if (count < 8) return text + count;
    count += take_word(text + 8, digits);
    count += take_word(text + count, digits);
    return take_digits(text + count, digits);
}

/* digits * 10^power by one multiplication (after Eisel and Lemire). The product's upper word is too small by less
 * than 2, which decides the rounding unless it lies that close to a half; then this returns false. */
static inline bool scale_quickly(uint64_t digits, int power, double *number) {
    int shift = leading_zeros(digits);
    uint64_t product = high_product(digits << shift, POWER_BITS[power - LOWEST_POWER]);
    int spare = 10 + (int)(product >> 63);
    uint64_t half = UINT64_C(1) << (spare - 1), rest = product & (2 * half - 1);
    if (rest == half || rest == half - 1) return false;
    int exponent = (217706 * power + (1 << 24)) / 65536 - 256; /* floor(power * log2(10)) */
    *number = from_bits(((uint64_t)(exponent + spare - shift + 1075) << 52) + (product >> spare) + (rest > half));
    return true;
}

/* The C library rounds correctly, and without a decimal point the locale does not matter to it. */
static double scale_slowly(const char *text, const char *end, int64_t power) {
    char plain[MAX_DIGITS + 32];
    int count = 0;
    for (; text < end; text++) {
        if (*text == '.' || (count == 0 && *text == '0')) continue;
        if (count <= MAX_DIGITS) {
            plain[count++] = *text;
            continue;
        }
        power++;
        if (*text != '0') plain[MAX_DIGITS] = '1';
    }
    snprintf(plain + count, sizeof plain - (size_t)count, "e%lld", (long long)power);
    return count ? strtod(plain, NULL) : 0;
}

static const char *take_infinity(const char *text) {
    int length = 0;
    while (length < 8 && (text[length] | 32) == "infinity"[length]) length++;
    return length == 3 || length == 8 ? text + length : NULL;
}

static const char *take_exponent(const char *text, int64_t *power) {
    bool negative = *text == '-';
    text += negative || *text == '+';
    if (!is_digit(*text)) return NULL;
    int64_t exponent = 0;
    for (; is_digit(*text); text++)
        if (exponent < INT64_MAX / 100) exponent = 10 * exponent + (*text - '0');
    *power += negative ? -exponent : exponent;
    return text;
}

static inline bool fits_in_a_word(const char *text, int64_t digit_count) {
    for (; digit_count > 19 && (*text == '0' || *text == '.'); text++) digit_count -= *text == '0';
    return digit_count <= 19;
}

const char *parse_number(const char *text, const char *end, double *number) {
    bool negative = *text == '-';
    const char *first = text + (negative || *text == '+');
    uint64_t digits = 0;
    text = take_digits(first, &digits);
    int64_t digit_count = text - first, power = 0;
    if (*text == '.') {
        const char *fraction = text + 1;
        text = take_many_digits(fraction, end, &digits);
        power = fraction - text;
        digit_count -= power;
    }
    if (digit_count == 0) {
        *number = negative ? -INFINITY : INFINITY;
        return take_infinity(first);
    }
    const char *last = text;
    if ((*text | 32) == 'e' && !(text = take_exponent(text + 1, &power))) return NULL;
    double size;
    if (power == 0 && digit_count <= 15) size = (double)(int64_t)digits;
    else if (digits == 0 || power < LOWEST_POWER || power > HIGHEST_POWER || !fits_in_a_word(first, digit_count) ||
             !scale_quickly(digits, (int)power, &size))
        size = digits == 0 && digit_count <= 19 ? 0 : scale_slowly(first, last, power);
    *number = negative ? -size : size;
    return text;
}
