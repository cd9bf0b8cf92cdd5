using Duende.IdentityModel.Client;

namespace TokenManager.OAuth.Probing;

/// <summary>
/// Finds out how an issuer is asked for an audience. The login named none, so an audience that a refresh gets needs no new login.
/// </summary>
/// <param name="whole">A token for which no audience was named.</param>
/// <param name="named">Audiences that the operator says the client may ask for.</param>
internal sealed class AudienceTrials(
    ThrowawayLogin login, ProbeReport report, ProbedToken whole, ScopeSet granted, IReadOnlyList<string> named)
{
    // RFC 6761 reserves .invalid, so no server takes these tokens.
    private static readonly string[] MadeUp = ["https://one.probe.invalid", "https://two.probe.invalid"];

    // In order of preference: audience takes any name, and resource only a URL. Those most often refused come last.
    private static readonly AudienceParameter[] Candidates =
        [AudienceParameter.Audience, AudienceParameter.Aud, AudienceParameter.Resource, AudienceParameter.Scope];

    private ProbedSettings Settings => report.Settings;

    public async Task RunAsync()
    {
        if (whole.Audiences is not { } usual)
        {
            report.Warn(
                "not tried: tokens are opaque, and introspection does not give their audience", "see the issuer's manual");
            return;
        }

        if (whole.Issued.HasUnreadableAudience)
        {
            report.Warn(
                "where none is named, a token's aud is no audience, and the daemon gives that token to no job",
                "have users give --audience at each login");
        }

        // Skip the default audiences: finding one in a token would not show that the parameter works.
        var own = named.Except(usual).ToList();
        var audience = own.FirstOrDefault(MadeUp[0]);
        AudienceParameter? honoured = null, refused = null;
        foreach (var parameter in Candidates.TakeWhile(_ => !login.HasEnded))
        {
            var reply = await AskAsync(parameter, [audience]);
            var works = Has(reply, [audience]);
            honoured ??= works ? parameter : null;

            // An issuer may refuse aud:NAME just as an unknown scope, so a refusal does not show that it supports the form.
            refused ??= reply.Token is null && parameter != AudienceParameter.Scope ? parameter : null;
            report.Ok($"{Spelling(parameter, audience)} "
                + (works ? "gives a token for it" : reply.Token is null ? $"is refused ({reply.Refusal})" : "is ignored"));
        }

        (Settings.AudienceParameter, Settings.AnyAudience) = (honoured ?? refused ?? AudienceParameter.None, false);
        if (honoured is { } working)
        {
            await TryOthersAsync(working, own, usual);
        }
        else if (refused is { } known)
        {
            report.Warn(
                $"the issuer reads {NameOf(known)}, but does not give {audience} on a refresh, "
                    + "so a login must name its audiences",
                own is [] ? "to confirm that, probe again, and give --audience one that the client may ask for" : "");
        }
        else
        {
            NoteFixedAudiences(usual);
        }
    }

    private static bool Has(TrialReply reply, IEnumerable<string> audiences) =>
        reply.Token?.Audiences is { } given && !audiences.Except(given).Any();

    private static string NameOf(AudienceParameter parameter) => parameter.ToString().ToLowerInvariant();

    private static string Spelling(AudienceParameter parameter, string audience) =>
        parameter == AudienceParameter.Scope ? $"scope=aud:{audience}" : $"{NameOf(parameter)}={audience}";

    private static List<string> Readable(IEnumerable<string> audiences) =>
        [.. audiences.Where(audience => Audience.Parse(audience).Refusal is null)];

    private async Task TryOthersAsync(AudienceParameter parameter, List<string> own, IReadOnlyList<string> usual)
    {
        if (login.HasEnded)
        {
            return;
        }

        var reply = await AskAsync(parameter, [MadeUp[1]]);
        Settings.AnyAudience = Has(reply, [MadeUp[1]]);
        report.Ok(Settings.AnyAudience == true
            ? "a refresh gives any audience, so a new audience needs no new login"
            : "a refresh does not give an audience that the issuer does not know, so a login must name its audiences");
        if (Settings.AnyAudience == true && Readable(reply.Token!.Audiences!.Intersect(usual)) is [_, ..] always)
        {
            Settings.IgnoredAudiences = always;
            report.Warn($"every token is also for {Text.List(always)}, so a need cannot confine a token to one server");
        }

        var two = Settings.AnyAudience == true ? MadeUp : [.. own.Take(2)];
        if (two.Length == 2 && parameter != AudienceParameter.Scope && !login.HasEnded)
        {
            await TryListAsync(parameter, two);
        }
    }

    private async Task TryListAsync(AudienceParameter parameter, string[] two)
    {
        Settings.JoinAudiences = Has(await AskAsync(parameter, two), two) ? false
            : !login.HasEnded && Has(await AskAsync(parameter, [string.Join(' ', two)]), two) ? true
            : null;
        if (Settings.JoinAudiences is { } joined)
        {
            report.Ok(
                $"one token can have two audiences, given as {(joined ? "one value with a space" : "a repeated parameter")}");
        }
        else
        {
            report.Warn("the issuer does not put two audiences into one token, so a need can have only one");
        }
    }

    private void NoteFixedAudiences(IReadOnlyList<string> usual)
    {
        Settings.IgnoredAudiences = Readable(usual);
        report.Warn(
            $"no request changes a token's audience, which is {(usual is [] ? "missing" : Text.List(usual))}",
            "data servers must accept that, and needs must name no other");
    }

    private Task<TrialReply> AskAsync(AudienceParameter parameter, string[] audiences)
    {
        // An aud: scope alone would also narrow the token to nothing, which some issuers refuse.
        Parameters form = parameter == AudienceParameter.Scope
            ? [new("scope", string.Join(' ', audiences.Select(name => $"aud:{name}").Prepend($"{granted}")))]
            : [.. audiences.Select(name => KeyValuePair.Create(NameOf(parameter), name))];
        return login.RefreshAsync(form);
    }
}
