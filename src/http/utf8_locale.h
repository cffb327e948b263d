// libarchive converts the names in a ZIP to and from the thread's locale, and in the C locale it loses every name that
// isn't ASCII. Calls that handle names stand between these two.
#pragma once

#include <locale.h>

locale_t pm_enter_utf8_locale(void);

static inline void pm_leave_utf8_locale(locale_t before)
{
    uselocale(before);
}
