using TokenManager.Core.Model;
using TokenManager.Core.Persistence;
using TokenManager.Core.Values;

namespace TokenManager.Core.Tests;

public sealed class MergeTests
{
    private static readonly DateTimeOffset Noon = new(2030, 1, 1, 12, 0, 0, TimeSpan.Zero);
    private static readonly CredentialRecord First = new()
    {
        Owner = new Owner("alice", 1001),
        Key = Rig.Key,
        LoginId = Guid.NewGuid(),
        Flow = LoginFlow.Device,
        Client = new OAuthClient("https://issuer.example", "client"),
        RefreshToken = new RefreshToken("first"),
        Grant = Grant.None,
        LoggedInAt = Noon,
        RefreshedAt = Noon,
        UsedAt = Noon,
    };

    private static readonly CredentialRecord Rotated =
        First with { RefreshToken = new("second"), RefreshedAt = Noon.AddHours(1) };

    [Fact]
    public void Late_answer_to_a_token_that_has_been_replaced_changes_nothing()
    {
        CredentialRecord[] late =
        [
            First with { RefreshToken = new("stale"), RefreshedAt = Noon.AddHours(2) },
            First with { RefreshToken = null, Lapse = new Lapse(Noon, "spent") },
            First with { UnansweredSends = 1 },
        ];
        foreach (var stored in new[] { Rotated, First with { LoginId = Guid.NewGuid() }, null })
        {
            Assert.All(late, after => Assert.Equal(stored, Merge(stored, Save(after))));
        }
    }

    [Fact]
    public void Rotation_on_one_host_and_use_on_another_both_count_in_either_order()
    {
        var used = Noon.AddDays(1);
        var (rotation, use) = (Save(Rotated), Save(First with { UsedAt = used }));

        Assert.Equal(Rotated with { UsedAt = used }, Merge(First, rotation, use));
        Assert.Equal(Rotated with { UsedAt = used }, Merge(First, use, rotation));
    }

    [Fact]
    public void Late_logout_spares_a_newer_login()
    {
        var logout = new Change.DeleteCredential(First.Owner, First.Key, First.LoginId);
        var newer = First with { LoginId = Guid.NewGuid() };

        Assert.Null(CredentialMerge.Apply(Rotated, logout));
        Assert.Same(newer, CredentialMerge.Apply(newer, logout));
    }

    private static Change.SaveCredential Save(CredentialRecord after) => new(after, Before: First);

    private static CredentialRecord? Merge(CredentialRecord? stored, params Change[] changes) =>
        changes.Aggregate(stored, CredentialMerge.Apply);
}
